import nengo

from spikeloom.mapper.frontends.nengo import from_nengo


def test_progress_names_an_ensemble_that_takes_long_to_solve():
    with nengo.Network(seed=0) as network:
        nengo.Probe(nengo.Ensemble(2000, 1, n_eval_points=100, label="large"))
    said = []
    from_nengo(network, 0.001, 0, True, lambda work, *_: said.append(work))
    assert "Solving decoders for the 2,000 neurons of large" in said
