"""The transformers library's real audio classes with tiny random weights, saved as checkpoints."""

import json

import torch
import transformers as t

SMALL_WAV2VEC2 = {
    "hidden_size": 8,
    "num_hidden_layers": 4,
    "num_attention_heads": 1,
    "intermediate_size": 8,
    "conv_dim": [4] * 7,
    "num_conv_pos_embeddings": 4,
    "num_conv_pos_embedding_groups": 1,
}
STABLE = {"do_stable_layer_norm": True, "feat_extract_norm": "layer"}
AUDIO_MODELS = ("whisper", "wav2vec2", "hubert", "wavlm", "wavlm-large", "mert", "encodec")


def write_audio_model(folder, name):
    """Returns the library's model, and what prepares its input."""
    torch.manual_seed(1)
    model, preparer = _made(name)
    model.save_pretrained(folder)
    preparer.save_pretrained(folder)
    if name == "mert":
        (folder / "modeling_MERT.py").write_text("raise SystemExit('The hub code was run')")
        own_code = {
            "AutoConfig": "modeling_MERT.MERTConfig",
            "AutoModel": "modeling_MERT.MERTModel",
        }
        change_config(folder, model_type="mert_model", auto_map=own_code, deepnorm=False)
    return model.eval(), preparer


def change_config(folder, **changes):
    file = folder / "config.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def _made(name):
    if name == "whisper":
        sizes = {"layers": 4, "attention_heads": 1, "ffn_dim": 8}
        both = {f"{side}_{key}": n for side in ("encoder", "decoder") for key, n in sizes.items()}
        config = t.WhisperConfig(d_model=8, **both)
        return t.WhisperForConditionalGeneration(config), t.WhisperFeatureExtractor()
    if name == "encodec":
        config = t.EncodecConfig(hidden_size=8, num_filters=2, codebook_size=4, num_lstm_layers=1)
        return t.EncodecModel(config), t.EncodecFeatureExtractor()
    model_class, own = {
        "wav2vec2": (t.Wav2Vec2ForCTC, STABLE),
        "hubert": (t.HubertModel, STABLE),
        "wavlm": (t.WavLMModel, {}),
        "wavlm-large": (t.WavLMModel, STABLE),
        "mert": (t.HubertModel, {}),
    }[name]
    rate = 24000 if name == "mert" else 16000
    model = model_class(model_class.config_class(**SMALL_WAV2VEC2, **own))
    return model, t.Wav2Vec2FeatureExtractor(sampling_rate=rate)


@torch.no_grad()
def library_layers(model, preparer, wave):
    """Each layer's frames × values, from the library's own forward pass."""
    given = preparer(wave, sampling_rate=preparer.sampling_rate, return_tensors="pt")
    if model.config.model_type == "encodec":
        return [model.encoder(given.input_values)[0].T.numpy()]
    encoder = model.base_model.encoder if "input_features" in given else model.base_model
    states = encoder(given[model.main_input_name], output_hidden_states=True).hidden_states
    return [state[0].numpy() for state in states]
