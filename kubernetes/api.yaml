apiVersion: apps/v1
kind: Deployment
metadata: {name: tailquote-api}
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/component: api}
    spec:
      # Kubernetes would otherwise add TAILQUOTE_* variables that are no settings.
      enableServiceLinks: false
      # Longer than the pause below and TAILQUOTE_SHUTDOWN_SECONDS together.
      terminationGracePeriodSeconds: 45
      securityContext: {runAsNonRoot: true}
      containers:
        - name: api
          image: tailquote-api
          ports: [{name: http, containerPort: 8000}]
          envFrom: [{secretRef: {name: tailquote}}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: "1", memory: 1Gi}
          startupProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 2, failureThreshold: 90}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 5}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          lifecycle:
            # Requests keep coming until every node has heard that the pod is leaving.
            preStop: {exec: {command: [sleep, "5"]}}
---
apiVersion: v1
kind: Service
metadata: {name: tailquote-api}
spec:
  selector: {app.kubernetes.io/component: api}
  ports: [{name: http, port: 8000, targetPort: http}]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: tailquote-api}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tailquote-api}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 60}}
