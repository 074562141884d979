name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  verify:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with: {fetch-depth: 0}
      - uses: actions/setup-java@v4
        with: {distribution: temurin, java-version: 17, cache: maven}
      - uses: actions/setup-go@v5
        with: {go-version: stable, cache: false}
      - uses: mamba-org/setup-micromamba@v2
      - uses: helm/kind-action@v1
        with: {install_only: true}
      - run: mvn --batch-mode --no-transfer-progress verify
      - run: e2e/run
        env: {BIDROUTE_CLUSTER: kind}
      - uses: actions/upload-artifact@v4
        if: failure()
        with: {name: cluster-logs, path: e2e/target/logs}
