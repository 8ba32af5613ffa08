apiVersion: apps/v1
kind: Deployment
metadata: {name: tailquote-worker}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/component: worker}
    spec:
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: tailquote-worker
          envFrom: [{secretRef: {name: tailquote}}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: "2", memory: 4Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tailquote-worker-gpu}
spec:
  replicas: 0
  selector:
    matchLabels: {app.kubernetes.io/component: worker-gpu}
  template:
    metadata:
      labels: {app.kubernetes.io/component: worker-gpu}
    spec:
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: tailquote-worker-gpu
          envFrom: [{secretRef: {name: tailquote}}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {nvidia.com/gpu: 1}
