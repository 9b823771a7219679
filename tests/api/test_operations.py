import sqlalchemy as sa
from prometheus_client.parser import text_string_to_metric_families

from tests.support.servers import free_port


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {sample.name: sample.value for family in families for sample in family.samples}


def test_models_show_their_cards_and_the_provider(client):
    reply = client.get("/v1/models").json()
    (active,) = (model for model in reply["models"] if model["role"] == "active")
    assert reply["provider"].endswith("ExecutionProvider")
    assert active["card"]["outputs"]["wind_speed"] == {"law": "mrice", "unit": "m/s"}


def test_health_and_metrics(client, issued):
    assert client.get("/healthz").status_code == client.get("/readyz").status_code == 200
    found = gauges(client)
    assert (found["tailcast_stations"], found["tailcast_forecast_age_seconds"]) == (4, 3600)
    assert 'route="/readyz",status="200"' in client.get("/metrics").text


def test_without_its_database_the_service_is_alive_but_not_ready(client):
    database = client.app.state.service.database
    database.close()
    database.engine = sa.create_engine(f"postgresql+psycopg://127.0.0.1:{free_port()}/gone")
    assert client.get("/healthz").status_code == 200
    for url in ("/readyz", "/v1/stations"):
        reply = client.get(url)
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "5")
    assert gauges(client)["tailcast_database_up"] == 0
