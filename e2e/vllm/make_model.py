"""Writes a Llama of random weights, and a LoRA adapter for it, under the given directory.

A token is a byte. The model writes lower-case letters, always the same ones for a prompt, and never stops by itself.
"""

import json
import string
import sys
from pathlib import Path

import torch
from safetensors.torch import save_file
from tokenizers import Tokenizer, decoders, models, pre_tokenizers
from transformers import GenerationConfig, LlamaConfig, LlamaForCausalLM, PreTrainedTokenizerFast

WIDTH = 128
RANK = 8
CONTEXT_TOKENS = 8192
TEMPLATE = "{% for turn in messages %}[{{ turn.role }}] {{ turn.content }}\n{% endfor %}[assistant] "


def write_tokenizer(folder: Path) -> dict[str, int]:
    symbols = [*sorted(pre_tokenizers.ByteLevel.alphabet()), "<end>"]
    by_bytes = Tokenizer(models.BPE(dict(zip(symbols, range(len(symbols)))), merges=[]))
    by_bytes.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    by_bytes.decoder = decoders.ByteLevel()
    # vLLM's reasoning parsers look for these.
    by_bytes.add_tokens(["<think>", "</think>"])
    PreTrainedTokenizerFast(tokenizer_object=by_bytes, eos_token="<end>", chat_template=TEMPLATE).save_pretrained(folder)
    return by_bytes.get_vocab()


def write_model(folder: Path, ids: dict[str, int]) -> None:
    config = LlamaConfig(
        vocab_size=len(ids),
        hidden_size=WIDTH,
        intermediate_size=WIDTH,
        num_hidden_layers=2,
        num_attention_heads=2,
        max_position_embeddings=CONTEXT_TOKENS,
        initializer_range=0.4,
        bos_token_id=None,
        eos_token_id=ids["<end>"],
    )
    model = LlamaForCausalLM(config)
    # Every other token scores 0, and the best of 26 random letters scores more.
    is_letter = torch.zeros(len(ids), 1)
    is_letter[[ids[letter] for letter in string.ascii_lowercase]] = 1
    model.lm_head.weight.data *= is_letter
    model.generation_config = GenerationConfig(do_sample=True, top_k=1, eos_token_id=ids["<end>"])
    model.save_pretrained(folder)


def write_adapter(folder: Path) -> None:
    folder.mkdir()
    shapes = {"A": (RANK, WIDTH), "B": (WIDTH, RANK)}
    tensors = {
        f"base_model.model.model.layers.1.self_attn.o_proj.lora_{side}.weight": torch.randn(shape)
        for side, shape in shapes.items()
    }
    save_file(tensors, folder / "adapter_model.safetensors")
    config = {"peft_type": "LORA", "r": RANK, "lora_alpha": RANK, "target_modules": ["o_proj"]}
    (folder / "adapter_config.json").write_text(json.dumps(config))


if __name__ == "__main__":
    torch.manual_seed(1)
    home = Path(sys.argv[1])
    write_model(home / "model", write_tokenizer(home / "model"))
    write_adapter(home / "adapter")
