# Build from the top of the checkout: docker build -f docker/Dockerfile -t orrl .
FROM python:3.11-slim

# On Linux the usual PyTorch wheel brings gigabytes of CUDA, which this image never uses. To
# leave that out, pass the address of PyTorch's CPU wheels as a build argument.
ARG PIP_EXTRA_INDEX_URL
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY orrl orrl
RUN pip install --no-cache-dir -c constraints.txt . \
    && useradd --create-home --uid 1000 orrl \
    && install -d -o orrl /runs

USER 1000
ENV HOME=/home/orrl
WORKDIR /runs
CMD ["orrl", "--help"]
