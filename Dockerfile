FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/firstmover && /opt/firstmover/bin/pip install --no-cache-dir .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home firstmover \
    && install --directory --owner firstmover --group firstmover --mode 700 /data
COPY --from=build /opt/firstmover /opt/firstmover
ENV PATH=/opt/firstmover/bin:$PATH \
    FIRSTMOVER_HOST=0.0.0.0 \
    FIRSTMOVER_PORT=8000
USER 10001:10001
# Holds the leader's key, and the database when that is SQLite.
WORKDIR /data
VOLUME /data
EXPOSE 8000
# http.client, because urllib would send the check through any proxy that the environment names.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['FIRSTMOVER_PORT'])); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
CMD ["firstmover", "serve"]
