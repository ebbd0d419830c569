"""How far figures may move between machines: a few times what inputs changed by 1e-9 gave."""

from esmarkets.reporting.verdicts import Noise

_SUMMARY, _HOURS = "summary.csv", 5
NOISE = (
    # A weekly guarantee has many totals, and its search ends anywhere within the allowed gap.
    Noise(_SUMMARY, "welfare", relative=6e-4),
    Noise(_SUMMARY, "planned_welfare", relative=6e-4),
    Noise(_SUMMARY, "welfare_bound", relative=2e-5),
    Noise(_SUMMARY, "profit", relative=0.03),
    Noise(_SUMMARY, "cost", relative=0.005),
    Noise(_SUMMARY, "gap", absolute=0.002),
    Noise(_SUMMARY, "reliability_[0-9]*", absolute=0.01),
    Noise(_SUMMARY, "delivered_*", absolute=0.01),
    Noise(_SUMMARY, "price_*", absolute=1),
    Noise("tables/weekly_guarantee.csv", "*, every week", absolute=1),
    Noise("tables/all_menus.csv", "*", absolute=1),
    # Dispatches that are equally good at the final prices mix into other hours of interruption.
    Noise(_SUMMARY, "longest_interruption_*", absolute=_HOURS),
    Noise("tables/*.csv", "Longest *", absolute=_HOURS),
    Noise(_SUMMARY, "reliability_shortfall", absolute=1e-4),
    Noise("tables/own_profiles_*.csv", "*", absolute=0.01),
    # The hour of a cut does not change the planned welfare, but it does for homes' own profiles.
    Noise("tables/own_profiles_policies.csv", "Social welfare (*", relative=1e-5),
    Noise("tables/own_profiles_policies.csv", "Consumer benefits (*", relative=1e-5),
    Noise("tables/own_profiles_range.csv", "Share of the real-time gain (%)", absolute=0.12),
    # Spot prices at a step of the supply curve, and where branch and bound stops.
    Noise(_SUMMARY, "real_time_profit", relative=1e-4),
    Noise("tables/*policies.csv", "Producer profits (*", relative=1e-4),
    Noise("tables/*policies.csv", "Consumer net benefits (*", relative=1e-5),
    Noise("tables/methods.csv", "Dual bound *", relative=1e-5),
    Noise("tables/methods.csv", "Gap *", absolute=0.005),
)
