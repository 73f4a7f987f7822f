"""Bias and coverage over repeated simulations of a six-year study."""

import pandas as pd
from joblib import Parallel, delayed

import fishlearn as fl

N_STUDIES = 300


def one_study(seed: int) -> pd.DataFrame:
    study = fl.datasets.make_bass_study(seed)
    growth = fl.fit_growth(*study.recaptures.T.to_numpy()).over(study.days)
    model = fl.HugginsLengthFreq(
        formula="year * occasion + recapture + length", strata="year", growth=growth
    )
    found = model.fit(study.fish[["length", "year"]], study.fish["history"]).summary()
    psd = model.psd(stock=180, quality=280).set_index("stratum")
    fish, true_psd = study.truth.T.to_numpy()
    model.set_params(length_at="first pass").fit(
        study.fish[["length", "year"]], study.fish["history"]
    )
    start = model.psd(stock=180, quality=280).set_index("stratum")
    return pd.DataFrame(
        {
            "no estimate %": 100 * found["abundance"].isna(),
            "bias %": 100 * (found["abundance"] / fish - 1),
            "coverage %": 100 * ((found["low"] <= fish) & (fish <= found["high"])),
            "raw PSD error": psd["raw"] - true_psd,
            "corrected PSD error": psd["corrected"] - true_psd,
            "PSD coverage %": 100
            * ((psd["low"] <= true_psd) & (true_psd <= psd["high"])),
            "error at first pass": start["corrected"] - true_psd,
            "its coverage %": 100
            * ((start["low"] <= true_psd) & (true_psd <= start["high"])),
        }
    )


def main() -> None:
    results = pd.concat(Parallel(n_jobs=-1)(map(delayed(one_study), range(N_STUDIES))))
    table = results.groupby(level=0).mean()
    table.loc["all"] = results.mean()
    table.loc["Monte Carlo SE of a year"] = results.std() / N_STUDIES**0.5
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
