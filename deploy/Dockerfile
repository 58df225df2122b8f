# Not built or run by our tests. From the clone's root: docker build -f deploy/Dockerfile -t wattbid .
FROM python:3.11-bookworm AS build
COPY . /source
RUN python -m venv /opt/wattbid && /opt/wattbid/bin/pip install --no-cache-dir "/source[postgres,openadr]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/wattbid /opt/wattbid
# Mosquitto's image has the same user number, so it can read the files that this one writes for it.
RUN useradd --uid 1883 --create-home wattbid && install -d -o wattbid -m 700 /site
USER wattbid
VOLUME /site
EXPOSE 8000 8883
ENTRYPOINT ["/opt/wattbid/bin/wattbid"]
CMD ["serve", "/site", "--log-format", "json"]
