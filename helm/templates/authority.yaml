# The operator puts the authority in it that signs the routers' certificates.
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "bidroute.name" . }}-authority
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.labels" . | nindent 4 }}
