"""Uses the server at a URL through OpenAI's and Anthropic's clients, and prints what they make of it as JSON."""

import json
import sys
from collections.abc import Callable
from typing import Any

import anthropic
import openai

TOKENS = 12
TURNS: list[Any] = [{"role": "user", "content": "Hello"}]


def refusal(call: Callable[[], object]) -> str:
    try:
        call()
    except (openai.APIStatusError, anthropic.APIStatusError) as error:
        return type(error).__name__
    return "served"


def through_openai(url: str, key: str) -> dict[str, object]:
    client = openai.OpenAI(base_url=f"{url}/v1", api_key=key, max_retries=0, timeout=60)
    chat: dict[str, Any] = {"model": "tiny", "messages": TURNS, "max_tokens": TOKENS}
    first = client.responses.create(model="tiny", input="Hello", max_output_tokens=TOKENS)
    events = client.responses.create(
        model="tiny", input="Go on", max_output_tokens=TOKENS, previous_response_id=first.id, stream=True
    )
    return {
        "followUp": "".join(event.delta for event in events if event.type == "response.output_text.delta"),
        "stored": client.responses.retrieve(first.id).output_text,
        "models": sorted(model.id for model in client.models.list()),
        "chat": client.chat.completions.create(**chat).choices[0].message.content,
        "stream": "".join(
            chunk.choices[0].delta.content or "" for chunk in client.chat.completions.create(**chat, stream=True)
        ),
        "completion": client.completions.create(model="tiny", prompt="Hello", max_tokens=TOKENS).choices[0].text,
        "unknownModel": refusal(lambda: client.chat.completions.create(**{**chat, "model": "absent"})),
        "tooLong": refusal(lambda: client.chat.completions.create(**{**chat, "max_tokens": 100_000})),
        "wrongKey": refusal(lambda: client.with_options(api_key="wrong").chat.completions.create(**chat)),
    }


def through_anthropic(url: str, key: str) -> dict[str, object]:
    client = anthropic.Anthropic(base_url=url, auth_token=key, max_retries=0, timeout=60)
    whole = client.messages.create(model="tiny", messages=TURNS, max_tokens=TOKENS)
    with client.messages.stream(model="tiny", messages=TURNS, max_tokens=TOKENS) as stream:
        streamed = stream.get_final_text()
    return {
        "message": whole.content[0].model_dump()["text"],
        "stopReason": whole.stop_reason,
        "stream": streamed,
        "count": client.messages.count_tokens(model="tiny", messages=TURNS).input_tokens,
    }


if __name__ == "__main__":
    print(json.dumps({"openai": through_openai(*sys.argv[1:]), "anthropic": through_anthropic(*sys.argv[1:])}))
