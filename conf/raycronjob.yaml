# Runs a job file every night, on a cluster that KubeRay creates for the run and then deletes.
# RayCronJob is alpha: turn on its feature gate. Edit the job file below, and then run
#   kubectl create secret generic fairwire-s3 --from-env-file=aws.env
# Set the image, in two places; see docs/reference/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: fairwire-job
data:
  nightly.toml: |
    version = 2
    timezone = "UTC" # that of the schedule, so that "yesterday" is the day before the run
    out = "s3://lake/fairwire"

    [graph]
    name = "follows"
    path = "s3://lake/follows/{date}/edges"
    nodes = "s3://lake/follows/{date}/users"
    attributes = ["tenure", "region"]

    [thresholds]
    min_ratio = 0.5
    max_drop = 0.05
---
apiVersion: ray.io/v1
kind: RayCronJob
metadata:
  name: fairwire-nightly
spec:
  # By the clock of the KubeRay operator, usually UTC. Runs may overlap; fairwire refuses the later.
  schedule: "30 2 * * *"
  jobTemplate:
    entrypoint: python -m fairwire nightly /etc/fairwire/nightly.toml --date yesterday --resume
    shutdownAfterJobFinishes: true
    ttlSecondsAfterFinished: 600
    activeDeadlineSeconds: 14400
    backoffLimit: 0 # exit code 3 is an alert, which a retry would only repeat
    rayClusterSpec:
      rayVersion: "2.61.0"
      authOptions:
        mode: token
      headGroupSpec:
        rayStartParams:
          num-cpus: "0" # no actors here: the driver needs these cores
        template:
          spec:
            securityContext:
              fsGroup: 100 # the group of the image's user, who may then write to volumes
              fsGroupChangePolicy: OnRootMismatch
            containers:
              - name: head
                image: registry.example.com/fairwire:0.2.0
                env:
                  - { name: TZ, value: UTC } # Ray's image has America/Los_Angeles
                  - { name: RAY_USAGE_STATS_ENABLED, value: "0" }
                envFrom:
                  - secretRef: { name: fairwire-s3 }
                resources:
                  requests: { cpu: "2", memory: 8Gi }
                  limits: { cpu: "2", memory: 8Gi }
                volumeMounts:
                  - { name: job, mountPath: /etc/fairwire }
            volumes:
              - name: job
                configMap: { name: fairwire-job }
      workerGroupSpecs:
        - groupName: auditors # each CPU audits one graph at a time
          replicas: 2
          minReplicas: 2
          maxReplicas: 2
          rayStartParams: {}
          template:
            spec:
              securityContext: { fsGroup: 100, fsGroupChangePolicy: OnRootMismatch }
              containers:
                - name: worker
                  image: registry.example.com/fairwire:0.2.0
                  env:
                    - { name: TZ, value: UTC }
                  envFrom:
                    - secretRef: { name: fairwire-s3 }
                  resources:
                    requests: { cpu: "2", memory: 8Gi }
                    limits: { cpu: "2", memory: 8Gi }
