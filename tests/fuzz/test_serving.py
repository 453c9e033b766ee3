from tests.fuzz.serving import fuzz_player, fuzz_server


def test_mutated_requests_and_messages_disturb_no_viewer():
    outcomes = fuzz_server(200)
    # Or the mutations would all be stopping at the parser or at the token.
    assert {"status 101", "status 200", "status 400", "conversations"} <= set(outcomes)


def test_the_player_survives_mutated_answers():
    assert set(fuzz_player(60)) == {"played", "concealed", "refused"}
