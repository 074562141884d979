{{- range $role, $verbs := dict "view" (list "get" "list" "watch") "edit" (list "create" "update" "patch" "delete" "deletecollection") }}
---
# Kubernetes adds view to edit, and edit to admin.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "bidroute.clusterName" $ }}-{{ $role }}
  labels: {{- include "bidroute.labels" $ | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
rules:
  - {apiGroups: [bidroute.dev], resources: [routingpolicies], verbs: {{ toJson $verbs }}}
{{- end }}
