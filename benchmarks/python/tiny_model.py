"""Writes a Llama of one layer, with random weights and a vocabulary of bytes, to the GGUF file that is named."""

import sys

import gguf
import numpy as np

WIDTH = 64
HEADS = 4


def main(path: str) -> None:
    writer = gguf.GGUFWriter(path, "llama")
    writer.add_context_length(2048)
    writer.add_embedding_length(WIDTH)
    writer.add_block_count(1)
    writer.add_feed_forward_length(WIDTH)
    writer.add_head_count(HEADS)
    writer.add_head_count_kv(HEADS)
    writer.add_layer_norm_rms_eps(1e-5)
    writer.add_rope_dimension_count(WIDTH // HEADS)

    tokens = ["<unk>", "<s>", "</s>", *(f"<0x{byte:02X}>" for byte in range(256))]
    writer.add_tokenizer_model("llama")
    writer.add_token_list(tokens)
    writer.add_token_scores([0.0] * len(tokens))
    writer.add_token_types([gguf.TokenType.UNKNOWN] + [gguf.TokenType.CONTROL] * 2 + [gguf.TokenType.BYTE] * 256)

    random = np.random.default_rng(1)
    weights = {name: random.normal(0, 0.3, (len(tokens), WIDTH)) for name in ("token_embd", "output")}
    # Only letters can be likely, so that outputs are text and run to their limit.
    weights["output"][[not chr(max(0, index - 3)).isascii() or not chr(max(0, index - 3)).isalpha() for index in range(len(tokens))]] = 0
    weights["output"] *= 10
    for name in ("attn_q", "attn_k", "attn_v", "attn_output", "ffn_gate", "ffn_up", "ffn_down"):
        weights[f"blk.0.{name}"] = random.normal(0, 0.1, (WIDTH, WIDTH))
    for name in ("output_norm", "blk.0.attn_norm", "blk.0.ffn_norm"):
        weights[name] = np.ones(WIDTH)
    for name, tensor in weights.items():
        writer.add_tensor(f"{name}.weight", tensor.astype(np.float32))

    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


if __name__ == "__main__":
    main(sys.argv[1])
