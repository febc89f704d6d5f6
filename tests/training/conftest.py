import pytest

from ecgsift import Config
from ecgsift.datasets.catalog import load_dataset
from ecgsift.parallel import Workers
from ecgsift.training.corpus import load_corpus


@pytest.fixture(scope="session")
def corpus():
    return load_corpus([load_dataset("simulated")], Config(), Workers(1))
