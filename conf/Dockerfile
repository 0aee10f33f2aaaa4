# The image for the KubeRay manifests. Build it from the root of the checkout:
#   docker build -f conf/Dockerfile -t registry.example.com/fairwire:0.2.0 .
FROM rayproject/ray:2.61.0-py311

# Ray's image has America/Los_Angeles.
ENV TZ=UTC

# Only the package: a checkout may also hold graphs and results.
COPY --chown=ray pyproject.toml README.md LICENSE conf/versions.txt /tmp/fairwire/
COPY --chown=ray pipeline /tmp/fairwire/pipeline
COPY --chown=ray kernels /tmp/fairwire/kernels
RUN pip install --no-cache-dir --constraint /tmp/fairwire/versions.txt "/tmp/fairwire[cluster]"
