"""Real Apache Kafka and PostgreSQL on loopback, which a test may stop, kill and start again."""

import base64
import contextlib
import itertools
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

from support.processes import Process, free_port, missing, wait_until

_POM = Path(__file__).parents[1] / "cluster" / "pom.xml"
_JARS = Path(sys.prefix) / "kafka"
# A short-lived broker gains nothing from the optimising compiler or a parallel collector.
_JAVA = ["java", "-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData", "-cp", f"{_JARS}/*"]


def _run(*command, seconds=120, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=seconds, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def _free_ports(count):
    ports = set()
    while len(ports) < count:
        ports.add(free_port())
    return ports


def make_certificate(folder, name):
    """A self-signed certificate for 127.0.0.1, and its key."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1"
    _run(*request.split(), "-subj", f"/CN={name}", "-out", certificate, "-keyout", key)
    return certificate, key


class _Peer:
    """Keeps its ports and its data from one start to the next."""

    _stop_signal = signal.SIGTERM

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix=f"wearcast-{type(self).__name__.lower()}-"))
        self._process = None

    def __enter__(self):
        try:
            self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        """Returns once it answers. Does no harm if it is running."""
        if self._process is None:
            self._process = self._launch()

        def ready():
            assert self._process.popen.poll() is None, self._process.output
            return self._answers()

        wait_until(ready, f"{type(self).__name__} to start", 120)

    def stop(self):
        if self._process:
            self._process.popen.send_signal(self._stop_signal)
            self._process.popen.wait(60)
            self._process = None

    def kill(self):
        if self._process:
            self._process.kill()
            self._process = None

    def restart(self):
        self.stop()
        self.start()


class Kafka(_Peer):
    """One KRaft node: plain text at `servers`, and SASL PLAIN over TLS at `secure_servers`."""

    username = "wearcast"

    def __init__(self):
        for tool in ("java", "openssl"):
            if not shutil.which(tool):
                missing(f"the Kafka tests need {tool}")
        if not any(_JARS.glob("kafka_*.jar")):
            if not shutil.which("mvn"):
                missing("Maven is needed to fetch Apache Kafka")
            fetch = ["dependency:copy-dependencies", "-DincludeScope=runtime", f"-DoutputDirectory={_JARS}"]
            _run("mvn", "-q", "-B", "-f", _POM, *fetch, seconds=600)
        super().__init__()
        self.port, secure, controller = _free_ports(3)
        self.servers, self.secure_servers = f"127.0.0.1:{self.port}", f"127.0.0.1:{secure}"
        self._controller = f"127.0.0.1:{controller}"
        self._properties = self.folder / "server.properties"
        self.password = secrets.token_hex(12)

    def _prepare(self):
        self.ca, key = make_certificate(self.folder, "broker")
        keystore = self.folder / "keystore.pem"
        keystore.write_text(key.read_text() + self.ca.read_text())
        listeners = f"PLAINTEXT://{self.servers},SASL_SSL://{self.secure_servers}"
        login = "org.apache.kafka.common.security.plain.PlainLoginModule"
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{self._controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{self._controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{login} required user_{self.username}="{self.password}";'
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keystore,
            "log.dirs": self.folder / "data",
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.num.partitions": 2,
            "offsets.topic.replication.factor": 1,
            "log.cleaner.dedupe.buffer.size": 4 << 20,
            # A killed broker can't register again until its old lease has run out.
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 4000,
        }
        self._properties.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        _run(*_JAVA, "kafka.tools.StorageTool", "format", f"--cluster-id={cluster}", "--config", self._properties)

    def _launch(self):
        return Process([*_JAVA, "kafka.Kafka", self._properties], self.folder / "output.log")

    def _answers(self):
        # The port may open before the broker serves it, so ask: ApiVersions v0, with no client id.
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1) as connection:
            connection.sendall(bytes.fromhex("0000000a 0012 0000 00000001 ffff"))
            return bool(connection.recv(4))
        return False


class Postgres(_Peer):
    _stop_signal = signal.SIGINT  # SIGTERM would wait for the clients to leave

    def __init__(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
        if not (initdb := debian[-1] if debian else shutil.which("initdb")):
            missing("PostgreSQL is not installed")
        super().__init__()
        self._bin = Path(initdb).resolve().parent
        self._data = self.folder / "data"
        self._numbers = itertools.count()
        self.port = free_port()
        self._address = ["-h", "127.0.0.1", "-p", str(self.port), "-U", "wearcast"]
        self._options = {"cwd": self.folder}
        if os.geteuid() == 0:  # which PostgreSQL refuses
            users = {user.pw_name: user for user in pwd.getpwall()}
            user = users.get("postgres") or users["nobody"]
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self._options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}

    def new_database(self):
        """The URL of an empty database."""
        name = f"wearcast_{next(self._numbers)}"
        _run(self._bin / "createdb", *self._address, name)
        return f"postgresql://wearcast@127.0.0.1:{self.port}/{name}"

    def kill(self):
        # Its children leave its process group, and SIGKILL would leak shared memory. SIGQUIT is its own crash.
        if self._process:
            self._process.popen.send_signal(signal.SIGQUIT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.popen.wait(30)
        super().kill()

    def _prepare(self):
        options = ["--username=wearcast", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        _run(self._bin / "initdb", *options, self._data, **self._options)

    def _launch(self):
        command = [self._bin / "postgres", "-D", self._data, "-h", "127.0.0.1", "-p", self.port, "-k", ""]
        return Process(command, self.folder / "output.log", **self._options)

    def _answers(self):
        command = [self._bin / "pg_isready", "-q", "-d", "postgres", *self._address]
        return subprocess.run(command, timeout=30).returncode == 0
