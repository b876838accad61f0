"""A methods paragraph, written from what really ran."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..inputs.config.analyses import Bayes, Bounds, Psa
from ..inputs.config.fields import is_column
from ..inputs.config.sources import Distributions, LatentClass, LogitNormal, MetaAnalysis
from ..methods.estimates import percent
from ..methods.psa import applied_order
from . import wording
from .view import RunView

REFERENCES = {
    "snakemake": (
        "Mölder F, Jablonski KP, Letcher B, et al. Sustainable data "
        "analysis with Snakemake. F1000Research 2021;10:33."
    ),
    "glmm": (
        "Chu H, Guo H, Zhou Y. Bivariate random effects meta-analysis of diagnostic studies using "
        "generalized linear mixed models. Med Decis Making 2010;30:499–508."
    ),
    "stan": (
        "Carpenter B, Gelman A, Hoffman MD, et al. Stan: a probabilistic "
        "programming language. J Stat Softw 2017;76(1)."
    ),
    "latent": (
        "Dendukuri N, Joseph L. Bayesian approaches to modeling the conditional dependence "
        "between multiple diagnostic tests. Biometrics 2001;57:158–167."
    ),
    "bayes": (
        "Chu H, Wang Z, Cole SR, Greenland S. Sensitivity analysis of misclassification: a "
        "graphical and a Bayesian approach. Ann Epidemiol 2006;16:834–841."
    ),
    "models": (
        "Yang J, Lin L, Chu H. BayesSenMC: an R package for Bayesian sensitivity analysis of "
        "misclassification. R Journal 2021; article RJ-2021-097."
    ),
    "pareto": (
        "Vehtari A, Simpson D, Gelman A, Yao Y, Gabry J. Pareto smoothed "
        "importance sampling. J Mach Learn Res 2024;25(72)."
    ),
    "psa": (
        "Fox MP, MacLehose RF, Lash TL. Applying Quantitative Bias Analysis to "
        "Epidemiologic Data. 2nd ed. Springer; 2021."
    ),
    "bounds": "Gustafson P. Bayesian Inference for Partially Identified Models. CRC Press; 2015.",
    "region_ci": (
        "Imbens GW, Manski CF. Confidence intervals for partially identified "
        "parameters. Econometrica 2004;72:1845–1857."
    ),
    "evalue": (
        "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: "
        "introducing the E-value. Ann Intern Med 2017;167:268–274."
    ),
}
_TERMS = {
    "se": "sensitivity",
    "sp": "specificity",
    "ppv": "positive predictive value",
    "npv": "negative predictive value",
    "accuracy": "accuracy source",
    "odds_ratio": "selection odds ratio",
    "prevalence": "confounder prevalence",
    "effect": "confounder effect",
}
# The families whose parameters a reader could take for something else.
_FAMILIES = {
    "beta_interval": "beta with 95% range {} to {}",
    "normal": "normal(mean {}, SD {}){limits}",
    "log_normal": "log-normal(mean of the log {}, SD of the log {})",
    "log_logistic": "log-logistic(location of the log {}, scale of the log {})",
    "logit_normal": "logit-normal(mean of the logit {}, SD of the logit {}){limits}",
    "logit_logistic": "logit-logistic(location of the logit {}, scale of the logit {}){limits}",
}
_RANDOM_ERROR = {
    "propagate": "drawing the observed proportions from their Jeffreys posteriors before correcting them",
    "observed": "adding normal error with the standard error of the observed table",
    "reimpute": (
        "reclassifying each person at random and adding normal error with that table's standard error"
    ),
}
_HANDED_ON = {
    "predictive": "the posterior predictive distribution for a new study",
    "plug_in": "the random-effects distribution at its maximum-likelihood estimates",
    "pooled_mean": "the posterior of the two means",
}
_DEPENDENCE = {
    "none": "conditionally independent tests",
    "fixed": "conditional covariances between the tests",
    "random": "a random intensity shared by the tests",
}


def stated(value: Any) -> str:
    """A setting in words: a number, a distribution, a range, a column, or a value for each group."""
    if is_column(value):
        return f"each study's own {value['column']}"
    if isinstance(value, list | tuple):
        return " to ".join(dict.fromkeys(map(stated, value)))
    if not isinstance(value, dict):
        return value if isinstance(value, str) else f"{value:,}" if isinstance(value, int) else f"{value:g}"
    (name, parameters), *others = value.items()
    if not others and isinstance(parameters, list):
        numbers = [stated(each) for each in parameters]
        if name not in _FAMILIES:
            return f"{name}({', '.join(numbers)})"
        limits = " between {} and {}".format(*numbers[2:]) if numbers[2:] else ""
        return _FAMILIES[name].format(*numbers, limits=limits)
    groups = [
        f"{stated(each)} in {key.replace('_', ' ')}" for key, each in value.items() if key != "correlation"
    ]
    return wording.listed(groups) + (
        f", correlated {stated(value['correlation'])}" if value.get("correlation") else ""
    )


@dataclass
class MethodsText:
    view: RunView
    cited: list[str] = field(default_factory=list)

    def cite(self, key: str) -> str:
        if key not in self.cited:
            self.cited.append(key)
        return f"[{self.cited.index(key) + 1}]"

    def write(self) -> tuple[list[str], list[str]]:
        """The text, as a paragraph for the run, each source and each analysis, and its references."""
        config, run = self.view.config, self.view.run
        paragraphs = [
            f"We reanalysed {wording.count(len(self.view.tables), 'table')} with "
            f"biasflow {run['biasflow_version']}, run by "
            f"Snakemake {self.cite('snakemake')} with seed {config.seed}. "
            f"Observed measures have {self.view.level} Wald "
            f"intervals and E-values {self.cite('evalue')}."
        ]
        if config.analyses:
            paragraphs[0] += f" Estimates from draws are medians with central {self.view.level} intervals."
        observed = [row for rows in self.view.results["observed"].values() for row in rows]
        if any("zero_cell" in row.flags and row.has_interval for row in observed):
            paragraphs[0] += (
                " In tables with a zero cell, 0.5 was added to each count where a formula needed it."
            )
        for name, source in config.accuracy.items():
            used = any(name in analysis.sources for analysis in config.analyses.values())
            paragraphs.append(
                getattr(self, f"_{source.method}")(name, source) + ("" if used else " No analysis used it.")
            )
        for name, analysis in config.analyses.items():
            text = getattr(self, f"_{analysis.method}")(name, analysis)
            paragraphs.append(f"In the analysis “{name}” ({self._extent(name)}), {text}{self._pools(name)}")
        return paragraphs, [REFERENCES[key] for key in self.cited]

    def _extent(self, name: str) -> str:
        """Which studies an analysis took, and what became of them."""
        by_study = self.view.results[name].values()
        done = [rows for rows in by_study if any(row.has_interval for row in rows)]
        flagged, missing = sum(any(row.flags for row in rows) for rows in done), len(by_study) - len(done)
        text = wording.studies(len(by_study)) + _selection(self.view.config.analyses[name].where)
        text += f"; {missing:,} gave no estimate" if missing else ""
        return text + (f"; {flagged:,} gave flagged results" if flagged else "")

    def _pools(self, name: str) -> str:
        parts = [
            f"{wording.studies(row['studies'])} for the {wording.MEASURES[row['measure']].lower()}"
            + (
                f" ({percent(row['discarded'])} of iterations discarded)"
                if row["studies"] and row["discarded"]
                else ""
            )
            for row in self.view.pools[name]
            if row["model"] == "total" and not row["subgroup"]
        ]
        return f" The overall pool held {wording.listed(parts)}." if parts else ""

    def _stan(self, record: dict[str, Any]) -> str:
        stan = record["stan"]
        failed = any(each["flag"] == "not_converged" for each in record["cautions"])
        return (
            f"in Stan {self.cite('stan')} ({stan['version']}; "
            f"{wording.count(stan['chains'], 'chain')} of {stan['samples']:,} draws; "
            f"largest R-hat {stan['rhat']:.3f}, smallest effective size {stan['ess']:,.0f}, "
            f"{wording.count(stan['divergences'], 'divergence')}"
            f"{'; the fit did not converge' if failed else ''})"
        )

    def _meta_analysis(self, name: str, source: MetaAnalysis) -> str:
        record, size = self.view.accuracy_record(name), len(self.view.accuracy_table(name, "validation"))
        priors = ", ".join(f"{key} {stated(value)}" for key, value in source.priors)
        return (
            f"The accuracy source “{name}” is a bivariate generalised linear mixed "
            f"model {self.cite('glmm')} with a {source.link} "
            f"link{_limits(source)}, fitted to "
            f"{wording.count(size, 'validation study', 'validation studies')}"
            f"{_selection(source.where)} {self._stan(record)}, "
            f"with priors {priors} (SDs truncated at 0, the correlation rescaled to 0–1). The prior that it "
            f"gave is a bivariate normal with the moments of {_HANDED_ON[record['kind']]}."
        )

    def _logit_normal(self, name: str, source: LogitNormal) -> str:
        return (
            f"In the accuracy source “{name}”, sensitivity and specificity "
            f"are bivariate normal on the {source.link} "
            f"scale{_limits(source)}, with means {source.mean_se:g} and "
            f"{source.mean_sp:g}, SDs {source.sd_se:g} and "
            f"{source.sd_sp:g}, and correlation {source.rho:g}{_uncertain(source.sd_z)}."
        )

    def _distributions(self, name: str, source: Distributions) -> str:
        joined = f"a Gaussian copula with correlation {source.rho:g}" if source.rho else "no correlation"
        return (
            f"In the accuracy source “{name}”, sensitivity is {stated(source.se)} and specificity is "
            f"{stated(source.sp)}, with {joined}{_uncertain(source.sd_z)}."
        )

    def _latent_class(self, name: str, source: LatentClass) -> str:
        priors = ", ".join(f"{key} {stated(value)}" for key, value in source.priors.items())
        rest = "standard normal on the probit scale or flat" if source.dependence == "random" else "flat"
        return (
            f"The accuracy source “{name}” is the posterior for test "
            f"{source.test} in a latent-class model with "
            f"{_DEPENDENCE[source.dependence]} {self.cite('latent')}, fitted to "
            f"{sum(count for _, count in source.counts):,} people "
            f"{self._stan(self.view.accuracy_record(name))}, with priors {priors} (any others {rest}"
            f"{'' if source.normalise else '; covariance priors not normalised'}) "
            f"and each test better than chance."
        )

    def _bayes(self, name: str, analysis: Bayes) -> str:
        if analysis.models == ["crude"]:
            text = "odds ratios were estimated with no correction, taking the exposure as measured perfectly"
        else:
            models = wording.listed([wording.MODELS[model].lower() for model in analysis.models])
            text = (
                f"odds ratios were corrected for exposure misclassification {self.cite('bayes')} under the "
                f"{models} model{'s' if analysis.models[1:] else ''} of Yang, Lin and Chu {self.cite('models')}, "
                f"with the accuracy source {stated(analysis.settings['accuracy'])}"
            )
        if "fixed" in analysis.models:
            text += " (held at its medians in the fixed accuracy model)"
        if analysis.group_correlation:
            text += (
                f" and a correlation of {stated(analysis.group_correlation)} between the groups' accuracies"
            )
        priors = analysis.priors
        scale = "the prevalence" if priors.prevalence else "the logit of the prevalence"
        text += (
            f". The priors were {stated(priors.log_or)} on the log odds ratio, and "
            f"{stated(priors.prevalence or priors.logit_prevalence)} on {scale} of exposure among controls. "
            "Posteriors were drawn "
        )
        if analysis.sampler == "stan":
            text += f"in Stan {self.cite('stan')} ({self.view.run['stan']['version']})"
        else:
            text += f"by adaptive importance sampling with Pareto checks of the weights {self.cite('pareto')}"
        return f"{text}, with a target effective size of {stated(analysis.ess)}."

    def _psa(self, name: str, analysis: Psa) -> str:
        biases = []
        example = analysis.for_study(next(iter(self.view.study_values(name).values()), {}))
        built = (
            []
            if example.columns
            else list(example.build({each: self.view.prior(each) for each in analysis.sources}))
        )
        order = [next(i for i, each in enumerate(built) if each is bias) for bias in applied_order(built)]
        for bias in [analysis.settings["biases"][i] for i in order or range(len(analysis.biases))]:
            parts = [
                f"{_TERMS.get(key, key.replace('_', ' '))} {stated(value)}"
                for key, value in bias.items()
                if key != "type"
            ]
            biases.append(f"{bias['type'].replace('_', ' ')} ({'; '.join(parts)})")
        text = (
            f"probabilistic bias analysis {self.cite('psa')} with "
            f"{stated(analysis.iterations)} iterations corrected for "
            f"{', then '.join(biases)}. Impossible iterations were "
            f"discarded, and each study's random error was included by "
            f"{_RANDOM_ERROR[analysis.random_error]}."
        )
        if analysis.pool:
            sharing = (
                "the same draw of the bias parameters"
                if analysis.pool == "shared"
                else "its own draw of the bias parameters"
            )
            text += (
                f" In each iteration the corrected studies were pooled by random "
                f"effects (REML, delta-method variances), "
                f"each with {sharing}{f', overall and by {analysis.pool_by}' if analysis.pool_by else ''}. "
                "The pool's random error was added as normal error with its standard error."
            )
        return text

    def _bounds(self, name: str, analysis: Bounds) -> str:
        kind = "differential" if analysis.differential else "non-differential"
        parts = []
        if analysis.accuracy:
            parts.append(
                f"{kind} misclassification within the central 95% ranges of "
                f"the accuracy source {analysis.accuracy}"
            )
        elif analysis.se:
            parts.append(
                f"{kind} misclassification with sensitivity "
                f"{stated(analysis.se)} and specificity {stated(analysis.sp)}"
            )
        if analysis.selection_ratio:
            parts.append(f"a selection ratio among cases of {stated(analysis.selection_ratio)}")
        return (
            f"we bounded the odds ratio {self.cite('bounds')} under "
            f"{' and '.join(parts)}, added sampling error to the "
            f"identification region {self.cite('region_ci')}, and drew its posterior under uniform priors "
            f"({stated(analysis.iterations)} weighted draws)."
        )


def _selection(where: Mapping[str, Sequence[str]]) -> str:
    conditions = [f"{column} “{'” or “'.join(values)}”" for column, values in where.items()]
    return f" with {wording.listed(conditions)}" if conditions else ""


def _limits(source: MetaAnalysis | LogitNormal) -> str:
    se, sp = source.own_limits
    return (
        "" if se == sp == (0, 1) else f" (sensitivity limited to {stated(se)}, specificity to {stated(sp)})"
    )


def _uncertain(sd_z: float) -> str:
    return f" (SD {sd_z:g} on Fisher's z scale, where it is random)" if sd_z else ""
