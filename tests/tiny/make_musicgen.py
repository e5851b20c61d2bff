"""In the audiocraft environment: one tiny MusicGen, saved for both back ends, and the
codes that audiocraft's own loader and resampling give for each song.

Usage: make_musicgen.py SONG...   It writes to the working folder and to the hub's cache.
"""

import os
import sys
from pathlib import Path

import numpy as np
import sentencepiece
import soundfile
import torch
import transformers
from audiocraft.data.audio_utils import convert_audio
from audiocraft.models import builders, loaders
from omegaconf import OmegaConf

WIDTH, HEADS, LAYERS, CARD = 32, 4, 2, 2048
CONFIG = f"""
lm_model: transformer_lm
device: cpu
dtype: float32
dataset: {{segment_duration: 30}}
transformer_lm: {{dim: {WIDTH}, num_heads: {HEADS}, num_layers: {LAYERS}, n_q: 4, card: {CARD},
  activation: gelu, norm_first: true, bias_ff: false, bias_attn: false, bias_proj: false,
  causal: true, custom: false, memory_efficient: true, dropout: 0.0, positional_embedding: sin}}
codebooks_pattern: {{modeling: delay, delay: {{delays: [0, 1, 2, 3]}}}}
attribute_dropout: {{}}
classifier_free_guidance: {{training_dropout: 0.3, inference_coef: 3.0}}
fuser: {{sum: [], prepend: [], cross: [description], input_interpolate: []}}
conditioners: {{description: {{model: t5, t5: {{name: t5-base, finetune: false}}}}}}
"""
T5 = transformers.T5Config(vocab_size=140, d_model=768, d_kv=4, d_ff=8, num_layers=1, num_heads=1)


def read(song, start_s=0, stop_s=99):
    audio, rate = soundfile.read(song, dtype="float32")
    audio = audio[start_s * rate : stop_s * rate]
    return convert_audio(torch.tensor(audio.T), rate, 32000, 1)[None]


def in_hub_cache(name):
    folder = Path(os.environ["HF_HOME"], "hub", "models--" + name.replace("/", "--"))
    (folder / "refs").mkdir(parents=True)
    (folder / "refs/main").write_text("0" * 40)
    return folder / "snapshots" / ("0" * 40)


def make_t5():
    transformers.T5EncoderModel(T5).save_pretrained("t5-base")
    words = iter(["the quick brown fox jumps over the lazy dog"])
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=words, model_prefix="t5-base/spiece", vocab_size=30, minloglevel=2
    )


def make_encodec(wave):
    config = transformers.EncodecConfig(
        sampling_rate=32000,
        upsampling_ratios=[8, 5, 4, 4],
        target_bandwidths=[2.2],
        codebook_size=CARD,
        hidden_size=8,
        num_filters=2,
        num_lstm_layers=1,
        use_causal_conv=False,
    )
    model = transformers.EncodecModel(config).eval()
    for name, values in model.encoder.named_parameters():
        if name.endswith("bias") or ".bias_" in name:
            values.zero_()
    # Untrained codebooks give one constant code, so start them from the encoder's own output.
    residual = model.encoder(wave)[0].T
    for layer in model.quantizer.layers:
        layer.codebook.embed.fill_(1e3)[:60] = residual[torch.randperm(len(residual))[:60]]
        residual = residual - layer.codebook.decode(layer.codebook.encode(residual))
    return model


def as_transformers(lm, encodec):
    config = transformers.MusicgenDecoderConfig(
        hidden_size=WIDTH, num_attention_heads=HEADS, num_hidden_layers=LAYERS, ffn_dim=4 * WIDTH
    )
    decoder = transformers.MusicgenForCausalLM(config)
    inner = decoder.model.decoder
    pairs = [
        (inner.embed_tokens, lm.emb),
        (inner.layer_norm, lm.out_norm),
        (decoder.lm_heads, lm.linears),
    ]
    for new, old in zip(inner.layers, lm.transformer.layers, strict=True):
        for name, weight in zip("qkv", old.self_attn.in_proj_weight.chunk(3), strict=True):
            getattr(new.self_attn, f"{name}_proj").weight.copy_(weight)
        pairs += [
            (new.self_attn.out_proj, old.self_attn.out_proj),
            (new.fc1, old.linear1),
            (new.fc2, old.linear2),
        ]
        pairs += [(new.self_attn_layer_norm, old.norm1), (new.final_layer_norm, old.norm2)]
    for new, old in pairs:
        new.load_state_dict(old.state_dict())
    return transformers.MusicgenForConditionalGeneration(
        text_encoder=transformers.T5EncoderModel(T5), audio_encoder=encodec, decoder=decoder
    )


def main(songs):
    make_t5()
    encodec = make_encodec(read(songs[0]))
    encodec.save_pretrained(in_hub_cache("tiny/encodec"))
    lm = builders.get_lm_model(OmegaConf.create(CONFIG))
    for values in lm.parameters():
        values.add_(0.15 * torch.randn_like(values))
    Path("audiocraft").mkdir()
    torch.save({"best_state": lm.state_dict(), "xp.cfg": CONFIG}, "audiocraft/state_dict.bin")
    torch.save({"pretrained": "tiny/encodec"}, "audiocraft/compression_state_dict.bin")
    as_transformers(lm, encodec).save_pretrained(
        in_hub_cache("tiny/musicgen"), max_shard_size="1MB"
    )

    codec = loaders.load_compression_model("audiocraft")
    for song in songs:
        np.save(f"{song.stem}-codes.npy", codec.encode(read(song))[0][0])
        chunks = [codec.encode(read(song, *span))[0][0] for span in ((0, 30), (30, 32))]
        np.save(f"{song.stem}-chunks.npy", np.hstack(chunks))


torch.manual_seed(0)
with torch.no_grad():
    main([Path(song) for song in sys.argv[1:]])
