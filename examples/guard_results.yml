# A GitHub Actions workflow: copy it to .github/workflows/. It fails when a committed figure moves.
name: guard results
on: [push, pull_request]
jobs:
  guard:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        config: [load_shedding, dr_markets, market_power, priority_service, demand_subscription, dr_trading, market]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.11"}
      - run: pip install --constraint requirements.lock .
      - run: esm run configs/${{ matrix.config }}.yaml --out fresh
      # Equal-cost units can split output in many ways, so guard the headline figures and claims.
      # Each study's noise.csv widens the tolerance where its figures move between machines.
      - run: esm compare results/${{ matrix.config }} fresh --rtol 1e-4 --ignore 'tables/*'
      - uses: actions/upload-artifact@v4
        if: failure()
        with: {name: "${{ matrix.config }}", path: fresh/report.html}
