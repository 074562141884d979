package dev.bidroute.benchmarks.proxy;

import java.util.Locale;

/** The queued routes whose latency is measured, each with a request and a bare worker's reply in its own shape. */
enum Route {
    COMPLETIONS(
            "/v1/completions",
            "'prompt': '%s'",
            "'choices':[{'index':0,'text':' tok','finish_reason':'stop'}],'usage':{'completion_tokens':1}"),
    CHAT(
            "/v1/chat/completions",
            "'messages': [{'role': 'user', 'content': '%s'}]",
            "'choices':[{'message':{'content':' tok'},'finish_reason':'stop'}],'usage':{'completion_tokens':1}"),
    RESPONSES(
            "/v1/responses",
            "'input': '%s'",
            "'id':'resp_1','object':'response','status':'completed','output':[],'usage':{'output_tokens':1}"),
    MESSAGES(
            "/v1/messages",
            "'max_tokens': 16, 'messages': [{'role': 'user', 'content': '%s'}]",
            "'type':'message','content':[{'text':' tok'}],'stop_reason':'end_turn','usage':{'output_tokens':1}"),
    EMBEDDINGS("/v1/embeddings", "'input': '%s'", "'data':[]");

    final String path;
    final String beforePrompt;
    final String afterPrompt;
    final String reply;

    Route(String path, String requestFields, String replyFields) {
        String[] around =
                ("{'model': 'bare', " + requestFields + "}").replace('\'', '"').split("%s", 2);
        this.path = path;
        this.beforePrompt = around[0];
        this.afterPrompt = around[1];
        this.reply = "{" + replyFields.replace('\'', '"') + "}";
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
