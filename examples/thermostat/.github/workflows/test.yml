name: Firmware tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Install the tools
        run: |
          sudo apt-get update
          sudo apt-get install -y sdcc lcov
          npm install
      - name: Build
        run: make
      - name: Tests in C
        run: npx cc25emu test build/test_*.ihx --junit build/junit.xml --coverage build/lcov.info
      - name: Coverage report
        run: genhtml --branch-coverage build/lcov.info -o build/coverage
      - name: Tests in TypeScript
        run: npx vitest run
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: reports
          path: |
            build/junit.xml
            build/coverage
