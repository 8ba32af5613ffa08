# Uploads a file of claims, and retrains a model on it with its champion's settings.
apiVersion: batch/v1
kind: CronJob
metadata: {name: tailquote-retrain}
spec:
  schedule: "0 2 1 * *"
  suspend: true
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0
      template:
        spec:
          restartPolicy: Never
          enableServiceLinks: false
          securityContext: {runAsNonRoot: true, runAsUser: 10001}
          volumes:
            - name: claims
              persistentVolumeClaim: {claimName: tailquote-claims, readOnly: true}
          containers:
            - name: submit
              image: curlimages/curl:8.11.1
              volumeMounts: [{name: claims, mountPath: /claims}]
              securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
              env:
                - {name: API, value: "http://tailquote-api:8000"}
                - {name: MODEL, value: motor}
                - {name: FILE, value: /claims/claims.csv}
                - name: KEY
                  valueFrom: {secretKeyRef: {name: tailquote-retrain, key: key}}
              command:
                - sh
                - -ec
                - |
                  send() { curl -sS --fail-with-body -H "Authorization: Bearer $KEY" "$@"; }
                  stored=`send -F "file=@$FILE" "$API/v1/datasets"`
                  id=`echo "$stored" | sed 's/^{"id":"\([^"]*\)".*/\1/'`
                  send --json "{\"model\": \"$MODEL\", \"dataset\": \"$id\"}" "$API/v1/jobs"
