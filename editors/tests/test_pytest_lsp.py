"""A run through the server's features with an independent client, which checks each answer against the protocol."""

import asyncio
import shutil
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types

ROOT = Path(__file__).parents[2]
BINARY = ROOT / "editors" / "vscode" / "bin" / "smi-lsp"
# In seconds, and only so that a test fails and does not hang.
PATIENCE = 60


@pytest_lsp.fixture(
    params=["visual-studio-code", "neovim"],
    config=pytest_lsp.ClientServerConfig(server_command=[str(BINARY), "serve"]),
)
async def client(request, lsp_client: pytest_lsp.LanguageClient, tmp_path):
    shutil.copytree(ROOT / "examples" / "gas", tmp_path, dirs_exist_ok=True)
    # The recorded capabilities promise these, but the test client leaves them out.
    for method in [types.CLIENT_REGISTER_CAPABILITY, types.WORKSPACE_CODE_LENS_REFRESH]:
        lsp_client.feature(method)(lambda params: None)
    capabilities = pytest_lsp.client_capabilities(request.param)
    await lsp_client.initialize_session(types.InitializeParams(capabilities=capabilities, root_uri=tmp_path.as_uri()))
    yield
    await lsp_client.shutdown_session()


def edits_by_file(edit):
    if edit.document_changes:
        return {Path(change.text_document.uri).name: change.edits for change in edit.document_changes}
    return {Path(uri).name: edits for uri, edits in edit.changes.items()}


@pytest.mark.asyncio
async def test_features(client, tmp_path):
    file = tmp_path / "GasRack.fsm"
    uri = file.as_uri()
    document = types.TextDocumentIdentifier(uri)

    # The report on the closed file may come first, and has no hints.
    async def expect_diagnostics(expected):
        def published():
            return [(it.code, it.severity) for it in client.diagnostics.get(uri, [])]

        while published() != expected:
            try:
                await asyncio.wait_for(client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS), PATIENCE)
            except TimeoutError:
                assert published() == expected

    def change(version, edit):
        changes = [types.TextDocumentContentChangePartial(range=edit.range, text=edit.new_text)]
        client.text_document_did_change(
            types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(version, uri), changes)
        )

    client.text_document_did_open(
        types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "smi", 1, file.read_text()))
    )
    await expect_diagnostics(
        [("local-loop", types.DiagnosticSeverity.Error), ("local-loop", types.DiagnosticSeverity.Hint)]
    )
    loop = client.diagnostics[uri][0]
    assert 18 in [it.location.range.start.line for it in loop.related_information]

    shut = {"text_document": document, "position": types.Position(18, 39)}
    hover = await client.text_document_hover_async(types.HoverParams(**shut))
    assert "1 FlowCell in BLOCKED, the rest in SHUT" in hover.contents.value

    completion = await client.text_document_completion_async(types.CompletionParams(**shut))
    labels = {item.label for item in getattr(completion, "items", completion)}
    assert {"SHUT", "FLOWING"} <= labels and "PARTIAL" not in labels

    [definition] = await client.text_document_definition_async(types.DefinitionParams(**shut))
    assert definition.uri.endswith("FlowCell.fsm")
    references = await client.text_document_references_async(
        types.ReferenceParams(context=types.ReferenceContext(include_declaration=True), **shut)
    )
    assert {Path(it.uri).name for it in references} == {"FlowCell.fsm", "GasRack.fsm"}
    assert len(await client.text_document_document_highlight_async(types.DocumentHighlightParams(**shut))) == 3
    assert await client.text_document_prepare_rename_async(types.PrepareRenameParams(**shut))
    renamed = edits_by_file(await client.text_document_rename_async(types.RenameParams(new_name="CLOSED", **shut)))
    assert len(renamed["GasRack.fsm"]) == 3 and "FlowCell.fsm" in renamed

    [symbol] = await client.text_document_document_symbol_async(types.DocumentSymbolParams(document))
    assert [it.name for it in symbol.children] == ["STOPPED", "PARTIAL", "RUNNING", "FAULT"]
    assert "FlowCell" in [it.name for it in await client.workspace_symbol_async(types.WorkspaceSymbolParams("flowc"))]
    folds = await client.text_document_folding_range_async(types.FoldingRangeParams(document))
    assert (17, 21) in [(it.start_line, it.end_line) for it in folds]
    tokens = await client.text_document_semantic_tokens_full_async(types.SemanticTokensParams(document))
    assert tokens.data and len(tokens.data) % 5 == 0
    [lens] = await client.text_document_code_lens_async(types.CodeLensParams(document))
    assert lens.command.title == "4 states · 1 loop · 3 nodes"

    actions = await client.text_document_code_action_async(
        types.CodeActionParams(document, loop.range, types.CodeActionContext([loop]))
    )
    assert actions[0].title == "Change $ANY$ to $ALL$ in state FAULT"
    change(2, *edits_by_file(actions[0].edit)["GasRack.fsm"])
    await expect_diagnostics([])

    change(3, types.TextEdit(types.Range(types.Position(1, 0), types.Position(1, 4)), ""))
    formatting = await client.text_document_formatting_async(
        types.DocumentFormattingParams(document, types.FormattingOptions(tab_size=4, insert_spaces=True))
    )
    assert "    " in "".join(edit.new_text for edit in formatting)
