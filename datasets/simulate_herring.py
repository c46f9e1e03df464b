"""Make herring-simulated.csv from the parameters in Jensen's herring paper. It holds no observations.

The fishery starts on an unfished stock, and its effort follows last year's yield, as in the paper's Fig. 4.
The paper gives no starting effort and no error, so those are ours. The error is slight, because g is so
weakly determined that even 2% on the catch leaves it uncertain by half.
"""

from pathlib import Path

import estimate

PAPER = {"r": 0.40, "K": 7e6, "q": 2e-5, "g": 2e-7}


def table() -> str:
    stock = estimate.simulate(
        fix=PAPER,
        stress="catch",
        pattern="follow-yield",
        effort_per_yield=0.012,
        condition="effort",
        observation_sd=0.002,
        years="1:60",
        seed=1984,
    )
    rows = (
        f"{year},{catch:.0f},{effort:.1f}\n" for year, catch, effort in stock.to_frame().to_numpy()[:, :3]
    )
    return "# Simulated lake herring: not observations\nyear,catch (kg),effort\n" + "".join(rows)


if __name__ == "__main__":
    Path(__file__).with_name("herring-simulated.csv").write_text(table(), encoding="utf-8")
