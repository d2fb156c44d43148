FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY client client
COPY common common
COPY service service
COPY worker worker
RUN python -m venv /opt/geptrkn && /opt/geptrkn/bin/pip install --no-cache-dir ".[cluster]"

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home geptrkn \
    && install -d -o geptrkn -g geptrkn /var/lib/geptrkn /var/cache/geptrkn
COPY --from=build /opt/geptrkn /opt/geptrkn
ENV PATH=/opt/geptrkn/bin:$PATH \
    GEPTRKN_HOST=0.0.0.0 \
    GEPTRKN_PORT=8000 \
    GEPTRKN_DATA_DIR=/var/lib/geptrkn \
    GEPTRKN_CACHE_DIR=/var/cache/geptrkn
USER 10001
# Entries are keyed by CPU, so on another kind of machine this one is passed over and a new one compiled.
RUN python -c "from geptrkn.solving import warm_up; warm_up()"
VOLUME /var/lib/geptrkn
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s CMD ["python", "-m", "geptrkn_service.probe"]
CMD ["geptrkn", "serve"]
