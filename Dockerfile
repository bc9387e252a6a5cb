# An image that can take the place of the `redis` image; see docs/containers.md.
ARG BASE=debian:12-slim

FROM $BASE AS build
WORKDIR /src
# The tools come first, so that a change of the sources does not install them again.
COPY scripts/install-packages scripts/packages.txt scripts/
RUN scripts/install-packages build package
COPY . .
RUN scripts/package

FROM $BASE
COPY --from=build /src/build/dunlin_*.deb /tmp/
# The user has the IDs of the `redis` image's, and its name too, so that volumes and `--user redis` keep working.
# Without the option for dpkg, a slim base would drop the licenses.
RUN for name in dunlin redis; do \
      groupadd --system --non-unique --gid 999 $name \
      && useradd --system --non-unique --uid 999 --gid 999 --home-dir /data --shell /usr/sbin/nologin $name || exit; \
    done \
 && install -d -o dunlin -g dunlin /data \
 && apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      -o 'DPkg::Options::=--path-include=/usr/share/doc/dunlin/LICENSE*' /tmp/dunlin_*.deb redis-tools \
 && rm -rf /tmp/dunlin_*.deb /var/lib/apt/lists/*
COPY conf/container/ /usr/local/bin/

USER 999:999
VOLUME /data
WORKDIR /data
EXPOSE 6379
# The check fails while the data loads, which the start period allows for.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30m CMD ["dunlin-health"]
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["redis-server"]
