# Build from the project's root: docker build -f docker/Dockerfile -t rigor .
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
ENV DEBIAN_FRONTEND=noninteractive
WORKDIR /src
COPY scripts/packages/build.txt scripts/packages/package.txt scripts/packages/
RUN apt-get update && cat scripts/packages/*.txt | xargs apt-get install -y --no-install-recommends
COPY . .
# The client programs are taken bare, since their package would bring Perl along.
RUN scripts/package \
    && mkdir -p /out/bin \
    && cp build/rigor_*.deb /out/rigor.deb \
    && cp docker/docker-entrypoint.sh docker/postgres /out/bin \
    && cd /usr/lib/postgresql/15/bin \
    && cp psql pg_isready pg_dump pg_dumpall pg_restore createdb dropdb createuser dropuser /out/bin

FROM ${BASE}
COPY --from=build /out/rigor.deb /tmp/
COPY --from=build /out/bin/ /usr/local/bin/
# The user has the official image's id, so volumes need no new owner.
RUN groupadd --system --gid 999 postgres \
    && useradd --system --uid 999 --gid postgres --home-dir /var/lib/postgresql --shell /bin/bash postgres \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/rigor.deb libpq5 libreadline8 \
    && apt-get clean \
    && rm -rf /tmp/rigor.deb /var/lib/apt/lists/* /etc/rigor/first-password \
    && install -d -o postgres -g postgres /var/lib/postgresql /docker-entrypoint-initdb.d \
    && install -d -o postgres -g postgres -m 1777 /var/lib/postgresql/data /var/run/postgresql

ENV PGDATA=/var/lib/postgresql/data LANG=C.UTF-8
VOLUME /var/lib/postgresql/data
USER postgres
EXPOSE 5432
STOPSIGNAL SIGINT
# Over TCP, which is closed until the first start's scripts have run.
HEALTHCHECK --interval=2s --timeout=3s --start-period=5m \
    CMD pg_isready --quiet --host=127.0.0.1 --username="${POSTGRES_USER:-postgres}" --dbname=postgres
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["postgres"]
