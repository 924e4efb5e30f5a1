# Any image with Python 3.11 or later, venv and useradd will do.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
RUN python3 -m venv /opt/shockwise
WORKDIR /source

# Dependencies get a layer of their own, so that a change to the code does not fetch them again.
COPY pyproject.toml constraints.txt ./
RUN python3 -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*project['dependencies'], sep='\n')" > requirements.txt \
    && /opt/shockwise/bin/pip install --quiet -c constraints.txt -r requirements.txt

COPY . .
RUN /opt/shockwise/bin/pip install --quiet --no-deps .

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --home-dir /data --shell /usr/sbin/nologin shockwise \
    && install -d -o shockwise -g shockwise /data
COPY --from=build /opt/shockwise /opt/shockwise

ENV PATH=/opt/shockwise/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SHOCKWISE_HOST=0.0.0.0 \
    SHOCKWISE_PORT=8000 \
    SHOCKWISE_DATA_DIR=/data
# A number, so that an orchestrator can tell that the user is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000

# Liveness, not readiness: analytic requests are still answered while the database is down.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "-c", \
    "import http.client, os; port = os.environ.get('SHOCKWISE_PORT', ''); \
probe = http.client.HTTPConnection('127.0.0.1', int(port) if port.isdigit() else 8000, timeout=4); \
probe.request('GET', '/healthz'); raise SystemExit(probe.getresponse().status != 200)"]

ENTRYPOINT ["shockwise"]
CMD ["serve"]
