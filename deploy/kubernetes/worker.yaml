apiVersion: apps/v1
kind: Deployment
metadata: {name: wearcast-worker}
spec:
  replicas: 2
  selector:
    matchLabels: {app: wearcast-worker}
  template:
    metadata:
      labels: {app: wearcast-worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would add variables named WEARCAST_...
      terminationGracePeriodSeconds: 40
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: wearcast:0.1.0
          args: [worker, --host, 0.0.0.0, --port, "8000"]
          envFrom:
            - configMapRef: {name: wearcast}
            - secretRef: {name: wearcast}
          ports: [{name: http, containerPort: 8000}]
          # A service listens only once it has reached Kafka and PostgreSQL.
          startupProbe: {httpGet: {path: /livez, port: http}, periodSeconds: 2, failureThreshold: 300}
          livenessProbe: {httpGet: {path: /livez, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 8}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
