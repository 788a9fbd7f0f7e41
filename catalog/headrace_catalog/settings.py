"""Settings that come from the environment."""

from platformdirs import user_cache_path, user_data_path
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    """Each field is read from the variable HEADRACE_<FIELD> when the object is made."""

    model_config = SettingsConfigDict(env_prefix="HEADRACE_", env_ignore_empty=True)

    catalog: str = Field(default_factory=lambda: str(user_data_path("headrace") / "catalog"))
    """The folder or fsspec URL where runs are kept."""
    cache: str = Field(default_factory=lambda: str(user_cache_path("headrace")))
    """A local folder for what can be made again. Deleting it loses nothing."""
