# From the top of the checkout:  docker build -t ftt -f docker/Dockerfile .
# The base is any Debian or Ubuntu image that has, or can install, Python 3.12 or newer.
ARG BASE=dolfinx/dolfinx:v0.11.0
FROM ${BASE}
USER root

# The official image has DOLFINx, Gmsh, a compiler and a virtual environment. Other bases get them here.
# VTK looks for a screen before it turns to OSMesa, and crashes if it cannot load libX11 to do so.
RUN set -eu; \
    if python3 -c 'import importlib.util as u; assert u.find_spec("dolfinx")' 2>/dev/null; \
    then tools=; else tools="ca-certificates gcc libc6-dev python3-dev python3-venv \
        libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1"; fi; \
    apt-get update -qq; \
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        libosmesa6 libx11-6 $tools; \
    apt-get clean; \
    rm -rf /var/lib/apt/lists/*; \
    if [ -n "$tools" ]; then python3 -m venv /opt/ftt/venv; fi
ENV PATH=/opt/ftt/venv/bin:$PATH

# The pins go with the wheel only: a base's own DOLFINx keeps the NumPy that it was built with.
COPY .ci/constraints.txt pyproject.toml README.md LICENSE /tmp/source/
COPY ftt_dolfinx /tmp/source/ftt_dolfinx
RUN set -eu; \
    cd /tmp/source; \
    if [ -d /opt/ftt/venv ]; then set -- --constraint constraints.txt '.[binary,records]' gmsh; else set -- '.[records]'; fi; \
    python3 -m pip install --quiet --no-cache-dir "$@"; \
    rm -rf /tmp/source

# All caches are in a home that any user id may write to.
# UCX is kept off RDMA cards that a container may be unable to open, and off Docker's small /dev/shm.
ENV HOME=/home/ftt \
    NUMBA_CACHE_DIR=/home/ftt/.cache/numba \
    UCX_TLS=self,sysv,tcp

# Four small inversions compile the kernels and forms, which each new container would otherwise do again.
# Given velocities bring in the descent's. They are cut short, so their warnings about the fit mean nothing.
COPY demos /opt/ftt/demos
RUN set -eu; \
    mkdir -p "$HOME"; \
    warm() { \
        ftt invert "/opt/ftt/demos/data/$@" --cells 12 --max-evaluations 5 --rays --quiet --out /tmp/warm --overwrite; \
    }; \
    warm crosshole.csv --anisotropy bedded; \
    warm crosshole.csv --anisotropy none --velocities 3200 2400; \
    warm wells3d.csv --anisotropy bedded; \
    warm wells3d.csv --anisotropy none --velocities 3000 3900; \
    rm -rf /tmp/warm; \
    chmod -R a+rwX "$HOME"; \
    chmod -R a+rX /opt/ftt/demos

COPY docker/entrypoint /opt/ftt/entrypoint
RUN chmod 755 /opt/ftt/entrypoint
WORKDIR /data
ENTRYPOINT ["/opt/ftt/entrypoint"]
CMD ["ftt", "--help"]
