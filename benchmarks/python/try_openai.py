"""Uses the router at the given URL through OpenAI's Python client, and fails on anything unexpected."""

import sys
from concurrent.futures import ThreadPoolExecutor

import openai

TOKENS = 40
STREAMS = 12


def main(url: str) -> None:
    client = openai.OpenAI(base_url=f"{url}/v1", api_key="unused", max_retries=0, timeout=60)
    model = client.models.list().data[0].id
    chat = {"model": model, "messages": [{"role": "user", "content": "Hello"}], "max_tokens": TOKENS}

    def finish_reason(_: int) -> str | None:
        return [chunk for chunk in client.chat.completions.create(**chat, stream=True) if chunk.choices][-1].choices[0].finish_reason

    assert client.chat.completions.create(**chat).usage.completion_tokens == TOKENS
    assert client.completions.create(model=model, prompt="Hello", max_tokens=TOKENS).choices[0].text
    with client.chat.completions.create(**{**chat, "max_tokens": 1500}, stream=True) as abandoned:
        next(abandoned)
    with ThreadPoolExecutor(STREAMS) as pool:
        # A listing in the middle must not disturb the streams.
        reasons = pool.map(finish_reason, range(STREAMS))
        client.models.list()
        assert list(reasons) == ["length"] * STREAMS
    try:
        client.chat.completions.create(**chat, extra_body={"priority": -1})
        raise AssertionError("a routing field was let through")
    except openai.BadRequestError as refusal:
        assert refusal.code == "bad_request"
    print(f"{openai.__version__}: listed, completed, cancelled, refused, and {STREAMS} streams at once were whole")


if __name__ == "__main__":
    main(sys.argv[1])
