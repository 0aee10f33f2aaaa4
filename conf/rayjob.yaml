# Plans one rewiring on a cluster that KubeRay creates for the job and then deletes.
# Set the image (in two places), the volume claim and the arguments; see docs/reference/deployment.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: fairwire-rewire
spec:
  entrypoint: >-
    python -m fairwire rewire /data/store --group minority --budget 50 --out /data/plan
    --resume
  backoffLimit: 2 # a retry goes on from the checkpoint
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  activeDeadlineSeconds: 14400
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
              resources:
                requests: { cpu: "4", memory: 16Gi }
                limits: { cpu: "4", memory: 16Gi }
              # For a plan, only the driver reads and writes files.
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim:
                claimName: fairwire-data
    workerGroupSpecs:
      - groupName: samplers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            securityContext: { fsGroup: 100, fsGroupChangePolicy: OnRootMismatch }
            containers:
              - name: worker
                image: registry.example.com/fairwire:0.2.0
                env:
                  - { name: TZ, value: UTC }
                resources:
                  requests: { cpu: "4", memory: 8Gi }
                  limits: { cpu: "4", memory: 8Gi }
