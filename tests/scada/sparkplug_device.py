"""An edge node made of pysparkplug's parts. Each line of its input is a value to send, by alias alone."""

import itertools
import sys


def main(port):
    import pysparkplug as psp

    def metric(name, datatype, value, alias=None):
        return psp.Metric(psp.get_current_timestamp(), name, datatype, value=value, alias=alias)

    def publish(verb, kind, metrics, device=None):
        topic = psp.Topic("plant", psp.MessageType[verb], "edge", device)
        payload = kind(psp.get_current_timestamp(), next(sequence) % 256, tuple(metrics))
        client.publish(psp.Message(topic, payload, psp.QoS.AT_MOST_ONCE, False), include_dtypes="BIRTH" in verb)

    def be_born(*_):
        publish("NBIRTH", psp.NBirth, [birth_number])
        publish("DBIRTH", psp.DBirth, [metric("DP", psp.DataType.INT16, latest[0], alias=7)], "A")
        print("born", flush=True)

    sequence, latest, client = itertools.count(), [-5], psp.Client()
    birth_number = metric("bdSeq", psp.DataType.INT64, 3)
    death = psp.Topic("plant", psp.MessageType.NDEATH, "edge")
    client.set_will(psp.Message(death, psp.NDeath(None, birth_number), psp.QoS.AT_LEAST_ONCE, False))
    client.subscribe(psp.Topic("plant", psp.MessageType.NCMD, "edge"), psp.QoS.AT_LEAST_ONCE, be_born)
    client.connect("127.0.0.1", port=port, callback=be_born)
    for line in sys.stdin:
        latest[0] = int(line)
        publish("DDATA", psp.DData, [metric(None, psp.DataType.INT16, latest[0], alias=7)], "A")


if __name__ == "__main__":
    main(int(sys.argv[1]))
