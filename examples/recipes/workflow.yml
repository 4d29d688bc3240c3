# A GitHub Actions workflow for a project that uses the Make recipe, and has tsreorder among the
# devDependencies of its package.json. Copy it to .github/workflows/.
name: ordered build
on: [push, pull_request]

jobs:
  link:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      - run: npx tsreorder doctor
      - run: make app app.unordered
      # Fails if the link was not ordered, or the profile has gone stale: then `make profile`, and commit.
      - run: npx tsreorder check app --baseline app.unordered --profile app.profile --min-coverage 90 --require-together --html layout.html
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: layout
          path: layout.html
