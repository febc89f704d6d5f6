"""The one configuration: typed, frozen, logged with each run and stored in each model. Lengths are in seconds."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from ecgsift.errors import UsageError, unknown

Classifier = Literal["lda", "svm", "naive_bayes", "mlp", "two_stage"]
Detector = Literal["default", "emd", "emd6", "hilbert", "hilbert-adaptive", "dom", "cwt"]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class FilterConfig(_Section):
    highpass_hz: float = Field(default=0.75, ge=0.01, le=10)
    highpass_order: int = Field(default=3, ge=1, le=20)
    lowpass_hz: float = Field(default=53.0, gt=10)
    lowpass_order: int = Field(default=10, ge=1, le=20)
    denoise: Literal["none", "default", "thesis"] = "none"


class QrsConfig(_Section):
    detector: Detector = "default"


class WindowConfig(_Section):
    length_s: float = Field(default=20.0, ge=6, le=300)
    shortest_s: float = Field(default=6.0, ge=4)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.shortest_s > self.length_s:
            raise ValueError("shortest_s must not exceed length_s")
        return self


class EmdConfig(_Section):
    engine: Literal["native", "pyemd"] = "native"
    imfs: tuple[Annotated[int, Field(ge=1, le=7)], ...] = (1, 2)
    stop: Literal["sd", "mean", "fixed"] = "sd"
    sd_threshold: float = Field(default=0.2, gt=0)
    mean_threshold: float = Field(default=0.001, gt=0)
    sifts: int = Field(default=10, ge=1, le=1000)
    max_sifts: int = Field(default=100, ge=1, le=10_000)

    @field_validator("imfs")
    @classmethod
    def _sorted(cls, imfs: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(imfs)))


class FeatureConfig(_Section):
    set: Literal["paper", "full"] = "full"
    beat_half_width_s: float = Field(default=0.25, ge=0.05, le=0.5)
    pca_variance: float = Field(default=0.95, gt=0, lt=1)
    second_lead: bool = True
    context_s: float = Field(default=100.0, ge=0, le=300)


class ModelConfig(_Section):
    classifiers: tuple[Classifier, ...] = Field(default=("lda", "svm", "naive_bayes", "mlp", "two_stage"), min_length=1)
    lda_shrinkage: float = Field(default=0.05, ge=0, le=1)
    svm_c: float = Field(default=3.0, gt=0)
    naive_bayes_smoothing: float = Field(default=0.01, gt=0)
    mlp_alpha: float = Field(default=1.0, ge=0)
    two_stage_c: float = Field(default=0.05, gt=0)
    beat_networks: int = Field(default=2, ge=1, le=20)
    network_steps: int = Field(default=13_000, ge=0)
    beat_classifier: Literal["mlp", "network"] = "mlp"
    beat_network_steps: int = Field(default=2200, ge=0)


class TrainingConfig(_Section):
    split: Literal["patient", "mixed"] = "patient"
    seed: int = Field(default=0, ge=0, lt=2**31)
    extra_data: tuple[str, ...] = ("svdb", "ptbxl-subset", "ludb")
    augment: bool = True
    rhythms: int = Field(default=4, ge=0, le=100)
    intervals_from: str = ""


class Config(_Section):
    """Every setting of the pipeline; docs/configuration.md describes each.

    Examples
    --------
    >>> Config().updated({"emd": {"imfs": [1, 2, 3]}}).emd.imfs
    (1, 2, 3)
    """

    filter: FilterConfig = FilterConfig()
    qrs: QrsConfig = QrsConfig()
    windows: WindowConfig = WindowConfig()
    emd: EmdConfig = EmdConfig()
    features: FeatureConfig = FeatureConfig()
    models: ModelConfig = ModelConfig()
    training: TrainingConfig = TrainingConfig()

    @classmethod
    def from_file(cls, path: str | Path) -> "Config":
        """Read a TOML file. Keys that it leaves out keep their defaults."""
        try:
            content = Path(path).read_bytes()
            settings = tomllib.loads(
                content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            )
        except OSError as error:
            raise UsageError(f"{path}: cannot read the configuration: {error.strerror}. Check the path.") from None
        except ValueError as error:
            raise UsageError(f"{path}: this is not UTF-8 TOML: {error}. See docs/configuration.md.") from None
        try:
            return cls().updated(settings)
        except UsageError as error:
            raise UsageError(f"{path}: {error}") from None

    def updated(self, settings: dict[str, Any]) -> "Config":
        """Return a copy with the values of ``{section: {key: value}}``."""
        merged = self.model_dump()
        for section, values in settings.items():
            both_tables = section in merged and isinstance(values, dict)
            merged[section] = merged[section] | values if both_tables else values
        try:
            return Config.model_validate(merged)
        except ValidationError as error:
            raise self._explain(error) from None

    def flattened(self) -> dict[str, Any]:
        """Return ``{"section.key": value}``."""
        sections = self.model_dump(mode="json")
        return {f"{section}.{key}": value for section, values in sections.items() for key, value in values.items()}

    def feature_settings(self) -> dict[str, Any]:
        """Return the settings that a recording's features depend on."""
        sections = self.model_dump(mode="json", include={"filter", "qrs", "windows", "emd", "features"})
        del sections["features"]["set"], sections["features"]["pca_variance"]
        return sections

    def _explain(self, error: ValidationError) -> UsageError:
        fault = error.errors()[0]
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        if fault["type"] != "extra_forbidden":
            return UsageError(f"{key} = {fault['input']!r}: {fault['msg'].removeprefix('Value error, ')}.")
        if "." in key:
            section = key.partition(".")[0]
            return unknown("configuration key", key, [k for k in self.flattened() if k.startswith(f"{section}.")])
        if isinstance(fault["input"], dict):
            return unknown("configuration section", key, Config.model_fields)
        return unknown("configuration key", key, self.flattened())
