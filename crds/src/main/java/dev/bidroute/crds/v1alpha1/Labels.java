package dev.bidroute.crds.v1alpha1;

/** Labels that users, the operator and the routers agree on. */
public final class Labels {

    /** Put on a pod by its owner, to ask for the named policy's sidecar. */
    public static final String POLICY = "bidroute.dev/policy";

    /** On every pod that runs the named policy's router, and on the Service that lists those. */
    public static final String ROUTER_OF = "bidroute.dev/router-of";

    /** On the Services, and so the EndpointSlices, that the named policy's routers watch. */
    public static final String WORKERS_OF = "bidroute.dev/workers-of";

    /** Beside {@link #WORKERS_OF}: the name of the worker group. */
    public static final String GROUP = "bidroute.dev/group";

    private Labels() {}
}
