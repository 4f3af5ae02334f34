"""Lets a neural language model choose among a CTC decoder's best texts."""

import numpy as np
import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

import hwrc

NAME = "HuggingFaceTB/SmolLM2-135M"
tokenizer, model = AutoTokenizer.from_pretrained(NAME), AutoModelForCausalLM.from_pretrained(NAME)


@torch.inference_mode()
def log_probability(text: str) -> float:
    tokens = tokenizer(tokenizer.bos_token + text, return_tensors="pt").input_ids
    return -model(tokens, labels=tokens).loss.item() * (tokens.shape[1] - 1)


def read(decoder: hwrc.Decoder, scores: np.ndarray, before: str = "") -> str:
    """The bonus for each character makes up for the model's liking of short texts."""

    def total(found: hwrc.Hypothesis) -> float:
        return found.log_prob + 0.45 * log_probability(before + found.text) + 1.6 * len(found.text)

    return max(decoder.search(scores, nbest=12), key=total).text


if __name__ == "__main__":
    alphabet = " aelrt"
    scores = 12 * np.eye(7)[[0 if c == "-" else 1 + alphabet.index(c) for c in " lat-ter"]]
    scores[2, 3] = 11.5  # The network leans to "latter", and finds "letter" nearly as likely.
    print(read(hwrc.Decoder(alphabet), scores, before="Thank you for your kind"))
