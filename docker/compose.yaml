# export RAY_AUTH_TOKEN=$(openssl rand -hex 32)
# docker compose -f docker/compose.yaml up --detach --scale worker=3
# docker compose -f docker/compose.yaml exec head orrl tune --address head:6379
name: orrl

x-node: &node
  image: orrl
  init: true
  shm_size: 1gb
  volumes: ["runs:/runs"]
  # No route out, and no way in from the host.
  networks: [cluster]
  environment:
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?Set RAY_AUTH_TOKEN to a secret}

services:
  head:
    <<: *node
    # Only here: two services that build one tag at once can fail.
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: orrl node --port 6379 --cpus 1 --network

  worker:
    <<: *node
    pull_policy: never
    command: orrl node --join head:6379 --cpus 1 --network
    depends_on: [head]
    restart: on-failure

  tensorboard:
    image: orrl
    pull_policy: never
    command: tensorboard --logdir /runs --host 0.0.0.0 --port 6006
    depends_on: [head]
    volumes: ["runs:/runs:ro"]
    ports: ["127.0.0.1:6006:6006"]

networks:
  cluster:
    internal: true

volumes:
  runs:
