# Scales the Deployment of vllm-a100.yaml to the workers that its routers want. It needs the chart's ServiceMonitor.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: vllm
spec:
  scaleTargetRef: {name: vllm}
  minReplicaCount: 1
  maxReplicaCount: 16
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring:9090
        query: sum(avg_over_time(bidroute_wanted_workers{namespace="default", policy="chat"}[1m]))
        threshold: "1"
