name: test

on: [push, pull_request]

permissions:
  contents: read

# A newer push to a branch makes the run for the older one pointless.
concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    # ci/test installs Debian's packages. Ubuntu's Chromium is a snap, which cannot read the tests' folders.
    container:
      image: rust:1.95-bookworm
      # fldigi listens on every interface, so its test makes a network namespace for it.
      options: --cap-add SYS_ADMIN
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - run: ci/test

  cross:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - run: ci/cross
