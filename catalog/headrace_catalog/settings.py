"""Settings that come from the environment."""

from platformdirs import user_cache_path, user_data_path
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

#: The DEMs that are asked for by name, and their cell size in metres.
NAMED_DEMS = {"copernicus-30": 30, "copernicus-90": 90}
#: How the names of the built-in samples begin. Anyone may read them: they lead to no other file.
SAMPLES = "sample://"


class Settings(BaseSettings):
    """Each field is read from the variable HEADRACE_<FIELD> when the object is made."""

    model_config = SettingsConfigDict(env_prefix="HEADRACE_", env_ignore_empty=True)

    catalog: str = Field(default_factory=lambda: str(user_data_path("headrace") / "catalog"))
    """The folder or fsspec URL where runs are kept."""
    cache: str = Field(default_factory=lambda: str(user_cache_path("headrace")))
    """A local folder for what can be made again. Deleting it loses nothing."""
    copernicus_30_url: str = "https://copernicus-dem-30m.s3.amazonaws.com"
    """Where the tiles of `copernicus-30` lie: the public bucket, or a copy of its layout."""
    copernicus_90_url: str = "https://copernicus-dem-90m.s3.amazonaws.com"
    """The same for `copernicus-90`."""
