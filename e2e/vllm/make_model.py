"""Writes a Llama of random weights, a LoRA adapter for it, and a Whisper, under the given directory.

A token is a byte. Each model writes lower-case letters, always the same ones for a prompt, and never stops by itself.
"""

import json
import string
import sys
from pathlib import Path

import torch
from safetensors.torch import save_file
from tokenizers import Tokenizer, decoders, models, pre_tokenizers
from transformers import (
    GenerationConfig,
    LlamaConfig,
    LlamaForCausalLM,
    PreTrainedTokenizerFast,
    WhisperConfig,
    WhisperFeatureExtractor,
    WhisperForConditionalGeneration,
    WhisperProcessor,
    WhisperTokenizer,
)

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


def keep_letters(head: torch.nn.Linear, ids: dict[str, int]) -> None:
    """Every other token then scores 0, and the best of 26 random letters scores more."""
    is_letter = torch.zeros(len(ids), 1)
    is_letter[[ids[letter] for letter in string.ascii_lowercase]] = 1
    head.weight.data *= is_letter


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
    keep_letters(model.lm_head, ids)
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


def write_whisper(folder: Path) -> None:
    marks = ["<|endoftext|>", "<|startoftranscript|>", "<|en|>", "<|translate|>", "<|transcribe|>", "<|notimestamps|>"]
    ids = {symbol: index for index, symbol in enumerate([*sorted(pre_tokenizers.ByteLevel.alphabet()), *marks])}
    tokenizer = WhisperTokenizer(vocab=ids, merges=[], extra_special_tokens=marks)
    WhisperProcessor(WhisperFeatureExtractor(), tokenizer).save_pretrained(folder)
    end = ids["<|endoftext|>"]
    config = WhisperConfig(
        vocab_size=len(ids),
        d_model=WIDTH,
        encoder_layers=1,
        encoder_attention_heads=2,
        encoder_ffn_dim=WIDTH,
        decoder_layers=1,
        decoder_attention_heads=2,
        decoder_ffn_dim=WIDTH,
        init_std=0.4,
        pad_token_id=end,
        bos_token_id=end,
        eos_token_id=end,
        decoder_start_token_id=ids["<|startoftranscript|>"],
        begin_suppress_tokens=None,
    )
    model = WhisperForConditionalGeneration(config)
    keep_letters(model.proj_out, ids)
    model.save_pretrained(folder)


if __name__ == "__main__":
    torch.manual_seed(1)
    home = Path(sys.argv[1])
    write_model(home / "model", write_tokenizer(home / "model"))
    write_adapter(home / "adapter")
    write_whisper(home / "whisper")
