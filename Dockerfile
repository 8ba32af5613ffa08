# Two targets: `serving`, the default, which has no PyTorch, and `worker`. See docs/docker.md.

FROM python:3.11-slim-bookworm AS base
ENV PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PYTHONUNBUFFERED=1
RUN useradd --uid 10001 --user-group --no-log-init \
        --create-home --home-dir /var/lib/tailquote tailquote


FROM base AS wheel
WORKDIR /opt/source
COPY . .
RUN python -m pip wheel --no-deps --wheel-dir /opt/dist .


# Apart from the code, so that a change to the code reinstalls no library.
FROM base AS requirements
WORKDIR /opt/requirements
COPY pyproject.toml requirements.lock ./
RUN python -c "import pathlib, tomllib; \
project = tomllib.loads(pathlib.Path('pyproject.toml').read_text())['project']; \
pathlib.Path('serve.txt').write_text('\n'.join(project['dependencies'])); \
pathlib.Path('train.txt').write_text('\n'.join(project['optional-dependencies']['train']))"


FROM base AS libraries
RUN python -m venv /opt/tailquote
# numba files compiled kernels under the CPU's model. Compiled for x86-64-v3, those made in the build
# serve nearly every host. NUMBA_CPU_NAME can't say so: it would crash a host without that level.
ENV PATH=/opt/tailquote/bin:$PATH \
    TAILQUOTE_HOME=/var/lib/tailquote \
    NUMBA_CACHE_DIR=/var/cache/tailquote \
    TAILQUOTE_PORTABLE_KERNELS=true
COPY --from=requirements /opt/requirements/requirements.lock /opt/requirements/serve.txt /opt/requirements/
RUN python -m pip install --constraint /opt/requirements/requirements.lock \
        --requirement /opt/requirements/serve.txt
WORKDIR /var/lib/tailquote
ENTRYPOINT ["tailquote"]


FROM libraries AS worker
# PyPI's PyTorch is a CUDA build of several GB. Another index is asked for PyTorch alone, because
# it need not have the locked versions of what PyTorch depends on.
ARG TORCH_INDEX_URL=""
COPY --from=requirements /opt/requirements/train.txt /opt/requirements/
RUN python -m pip install --constraint /opt/requirements/requirements.lock \
        --no-deps ${TORCH_INDEX_URL:+--index-url "$TORCH_INDEX_URL"} torch \
    && python -m pip install --constraint /opt/requirements/requirements.lock \
        --requirement /opt/requirements/train.txt
COPY --from=wheel /opt/dist /opt/dist
# numba passes over a cache that it can't write to if the home is writable, and `--user` may name
# anyone.
RUN python -m pip install --no-deps /opt/dist/*.whl \
    && python -m lossdist.warmup \
    && chmod -R a+rwX "$NUMBA_CACHE_DIR"
USER 10001
# A worker has no port. It is healthy while it renews its lease, which bears its host's name.
HEALTHCHECK --interval=30s --timeout=20s --start-period=60s CMD ["python", "-c", "\
import socket, sys; \
from tailquote.settings import open_registry; \
from model_registry.database import shared_time; \
from model_registry.tables import workers; \
connection = open_registry(create=False).database.engine.connect(); \
ours = workers.c.id.startswith(socket.gethostname() + '-'); \
leases = workers.select().where(ours, workers.c.expires_at > shared_time(connection)); \
sys.exit(not connection.execute(leases).first())"]
CMD ["worker"]


FROM libraries AS serving
COPY --from=wheel /opt/dist /opt/dist
RUN python -m pip install --no-deps /opt/dist/*.whl \
    && python -m lossdist.warmup \
    && chmod -R a+rwX "$NUMBA_CACHE_DIR"
USER 10001
EXPOSE 8000
# The image has no curl, and urllib would send this to any proxy that the environment names.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "-c", "\
import http.client, sys; \
server = http.client.HTTPConnection('127.0.0.1', 8000); \
server.request('GET', '/readyz'); \
sys.exit(server.getresponse().status != 200)"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
