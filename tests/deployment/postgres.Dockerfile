# Stands in for the image `postgres`, where there is no registry: Debian's PostgreSQL, on loopback.
ARG POSTGRES_BASE_IMAGE
FROM ${POSTGRES_BASE_IMAGE}
ENV PGDATA=/var/lib/postgresql/data
RUN ln -s /usr/lib/postgresql/*/bin/* /usr/local/bin \
    && install -d -o postgres -g postgres -m 700 $PGDATA /var/run/postgresql
USER postgres
STOPSIGNAL SIGINT
CMD set -e; \
    echo "$POSTGRES_PASSWORD" > /tmp/password; \
    initdb --username "$POSTGRES_USER" --pwfile /tmp/password --encoding UTF8 --no-locale --no-sync \
        --auth-local trust --auth-host scram-sha-256; \
    echo "CREATE DATABASE $POSTGRES_USER" | postgres --single postgres; \
    exec postgres -h 127.0.0.1
