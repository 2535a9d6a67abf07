# Point these at your Kafka and PostgreSQL. Passwords and the admin token go in the secret `wearcast`.
apiVersion: v1
kind: ConfigMap
metadata: {name: wearcast}
data:
  WEARCAST_KAFKA: kafka:9092
  WEARCAST_DATABASE: postgresql://wearcast@postgres:5432/wearcast
