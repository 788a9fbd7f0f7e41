# The daily forecast, from the files that settings.env names. Every token may see the result.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: forecast
spec:
  schedule: "30 6 * * *"
  timeZone: Etc/UTC
  # Each forecast starts from the state that the last one saved.
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 21600
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 7200
      template:
        metadata:
          labels: {app.kubernetes.io/component: forecast}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          volumes:
            - {name: tmp, emptyDir: {}}
          containers:
            - name: headrace
              image: headrace
              args:
                - sh
                - -euc
                - |
                  result=`headrace flood-forecast --json --scheduler "$HEADRACE_SCHEDULER" \
                    --model "$FORECAST_MODEL" --weather "$FORECAST_WEATHER" \
                    --observed "$FORECAST_OBSERVED" --out "$FORECAST_OUT"`
                  printf '%s\n' "$result"
                  run=`printf %s "$result" | python -c 'import json, sys; print(json.load(sys.stdin)["id"])'`
                  headrace catalog publish "$run"
              envFrom:
                - configMapRef: {name: headrace}
                - secretRef: {name: headrace-store}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: tmp, mountPath: /tmp}
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {memory: 8Gi}
