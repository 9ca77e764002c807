# docker build -t varifront .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" varifront varifront run --sigma 0.5
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" varifront python3 script.py

ARG BUILD_BASE=rust:1.95.0-slim-bookworm
ARG RUNTIME_BASE=debian:12.11-slim
# The upstream versions are pinned; Debian's own revisions of them carry only its fixes.
ARG PETSC=3.18.5*
ARG OPEN_MPI=4.1.4*
ARG OPENBLAS=0.3.21*

FROM ${BUILD_BASE} AS build
ARG PETSC
ARG OPEN_MPI
RUN apt-get update && apt-get install -y --no-install-recommends \
        "libpetsc-real-dev=${PETSC}" "libopenmpi-dev=${OPEN_MPI}" "libclang-dev=1:14.*" gcc libc6-dev pkg-config \
        python3-pip \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY Cargo.toml Cargo.lock build.rs pyproject.toml README.md LICENSE-* ./
COPY petsc-options petsc-options
COPY benches benches
COPY python python
COPY src src
RUN cargo build --release --locked --bin varifront && install -s target/release/varifront /usr/local/bin/ \
    && pip install --no-cache-dir --no-deps --target /packages . && rm -rf target /packages/bin

FROM ${RUNTIME_BASE}
ARG PETSC
ARG OPEN_MPI
ARG OPENBLAS
RUN apt-get update && apt-get install -y --no-install-recommends \
        "libpetsc-real3.18=${PETSC}" "openmpi-bin=${OPEN_MPI}" "libopenblas0-serial=${OPENBLAS}" \
        python3-numpy python3-mpi4py \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* /usr/share/man \
    && useradd --create-home --uid 1000 varifront \
    && install -d -o varifront /data
COPY --from=build /usr/local/bin/varifront /usr/local/bin/
COPY --from=build /packages /usr/local/lib/python3.11/dist-packages
COPY examples/*.json petsc-options/*.opts LICENSE-* /usr/local/share/varifront/
# Containers forbid the system call behind Open MPI's fastest copy between ranks.
ENV OMPI_MCA_btl_vader_single_copy_mechanism=none
USER varifront
WORKDIR /data
CMD ["varifront", "--help"]
